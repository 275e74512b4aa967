if(by_clause, hash(idx) % 64, 0)::TINYINT AS part
