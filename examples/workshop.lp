\ What a workshop should build from the wood and the hours that it has.
Maximize
 profit: 12.5 chairs + 31 tables - 20 lathe
Subject To
 wood: 2 chairs + 5.5 tables <= 30
 hours: 1.5 chairs + 2 tables - 6 lathe <= 9
Bounds
 0 <= chairs <= 12
 1 <= tables <= 4
General
 chairs tables
Binary
 lathe
End
