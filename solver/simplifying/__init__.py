"""What changes the formula: preprocessing, elimination, subsumption, vivification and premises.
Each change keeps satisfiability, and is logged to the proof."""
