\ pmopt: maximise cicmi-group
\ x0: N2: pm
\ x1: N3: pm
\ x2: N4: pm
\ x3: N5: pm
\ x4: both x0 and x1
\ x5: both x0 and x2
\ x6: both x0 and x3
\ x7: both x1 and x2
\ x8: both x1 and x3
\ x9: both x2 and x3
Maximize
 value: + 1421.35419450073 x0 + 122.943237510972 x1 + 68200.1805043896 x2 + 803.061854583758 x3
   + 0.258271075832073 x4 + 150.351373997751 x5 + 2.23255144873214 x6 + 7.88416537274216 x7
   + 0.122553478475382 x8 + 71.9720287674217 x9
Subject To
 budget: + 17654 x0 + 8873 x1 + 11863 x2 + 15533 x3 <= 25000
 pair_4_a: + 1 x4 - 1 x0 <= 0
 pair_4_b: + 1 x4 - 1 x1 <= 0
 pair_5_a: + 1 x5 - 1 x0 <= 0
 pair_5_b: + 1 x5 - 1 x2 <= 0
 pair_6_a: + 1 x6 - 1 x0 <= 0
 pair_6_b: + 1 x6 - 1 x3 <= 0
 pair_7_a: + 1 x7 - 1 x1 <= 0
 pair_7_b: + 1 x7 - 1 x2 <= 0
 pair_8_a: + 1 x8 - 1 x1 <= 0
 pair_8_b: + 1 x8 - 1 x3 <= 0
 pair_9_a: + 1 x9 - 1 x2 <= 0
 pair_9_b: + 1 x9 - 1 x3 <= 0
 times_0_0: + 8873 x4 + 11863 x5 + 15533 x6 - 7346 x0 <= 0
 times_0_1: + 17654 x4 + 11863 x7 + 15533 x8 - 16127 x1 <= 0
 times_0_2: + 17654 x5 + 8873 x7 + 15533 x9 - 13137 x2 <= 0
 times_0_3: + 17654 x6 + 8873 x8 + 11863 x9 - 9467 x3 <= 0
Bounds
 0 <= x0 <= 1
 0 <= x1 <= 1
 0 <= x2 <= 1
 0 <= x3 <= 1
 0 <= x4 <= 1
 0 <= x5 <= 1
 0 <= x6 <= 1
 0 <= x7 <= 1
 0 <= x8 <= 1
 0 <= x9 <= 1
General
 x0 x1 x2 x3 x4 x5 x6 x7 x8 x9
End
