\ pmopt: maximise cmp
\ x0: C2: pm
\ x1: C3: pm
\ x2: C6: pm
\ x3: C7: pm
\ x4: C8: pm
\ x5: gate 0 still works
\ x6: gate 1 still works
Maximize
 value: + 0.138426163289742 x0 + 0.13427415584836 x1 + 0.056614437937996 x2 + 0.0530362434438332 x3
   + 0.0491194821332087 x4 + 0 x5 + 0 x6
Subject To
 crew: + 1 x0 + 1 x1 + 1 x2 + 1 x3 + 1 x4 <= 3
 gate_0: + 1 x5 + 1 x0 + 1 x1 <= 2
 gate_1: + 1 x6 + 1 x2 + 1 x3 + 1 x4 <= 3
 gate_2: - 1 x5 - 1 x6 <= -2
Bounds
 0 <= x0 <= 1
 0 <= x1 <= 1
 0 <= x2 <= 1
 0 <= x3 <= 1
 0 <= x4 <= 1
 0 <= x5 <= 1
 0 <= x6 <= 1
General
 x0 x1 x2 x3 x4 x5 x6
End
