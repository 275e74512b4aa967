{{ unlike-measures }}
