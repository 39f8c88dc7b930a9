\ pmopt: maximise log reliability
\ x0: choice 2
\ x1: choice 4
\ x2: choice 6
\ x3: choice 7
\ x4: choice 8
\ x5: choice 9
\ x6: choice 10
\ x7: always 1
Maximize
 value: + 0.270706606055139 x0 + 0.503799385394883 x1 + 0.0214272910745545 x2 + 0.166807094171544 x3
   + 0.203167512693177 x4 + 0.208804052486093 x5 + 0.218667727558253 x6 - 1.18355137829497 x7
Subject To
 one_3: + 1 x2 + 1 x3 + 1 x4 + 1 x5 + 1 x6 <= 1
 budget: + 8 x0 + 7 x1 + 14 x2 + 18 x3 + 32 x4 + 36 x5 + 50 x6 <= 50
 constant: + 1 x7 = 1
Bounds
 0 <= x0 <= 1
 0 <= x1 <= 1
 0 <= x2 <= 1
 0 <= x3 <= 1
 0 <= x4 <= 1
 0 <= x5 <= 1
 0 <= x6 <= 1
 0 <= x7 <= 1
General
 x0 x1 x2 x3 x4 x5 x6 x7
End
