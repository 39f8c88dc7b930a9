\ pmopt: maximise birnbaum
\ x0: screen: pm
\ x1: pump1: reseal
\ x2: pump1: overhaul
\ x3: pump2: reseal
\ x4: pump2: overhaul
\ x5: pump3: repair
\ x6: valve1: pm
\ x7: valve2: pm
\ x8: valve3: pm
\ x9: grid: pm
\ x10: a shared set-up is paid
\ x11: a shared set-up is paid
Maximize
 value: + 0.249512831042971 x0 + 0.154406439194816 x1 + 0.154406439194816 x2 + 0.187376120548258 x3
   + 0.187376120548258 x4 + 0.185901382650673 x5 + 0.147498783068918 x6 + 0.201530136084029 x7
   + 0.19946135928645 x8 + 0.109492397350246 x9 + 0 x10 + 0 x11
Subject To
 one_1: + 1 x1 + 1 x2 <= 1
 one_2: + 1 x3 + 1 x4 <= 1
 setup_10_0: + 1 x0 - 1 x10 <= 0
 setup_10_4: + 1 x6 - 1 x10 <= 0
 setup_10_5: + 1 x7 - 1 x10 <= 0
 setup_10_6: + 1 x8 - 1 x10 <= 0
 setup_11_1: + 1 x1 + 1 x2 - 1 x11 <= 0
 setup_11_2: + 1 x3 + 1 x4 - 1 x11 <= 0
 setup_11_3: + 1 x5 - 1 x11 <= 0
 budget: + 12 x0 + 22 x1 + 96 x2 + 22 x3 + 96 x4 + 280 x5 + 9 x6 + 9 x7 + 9 x8 + 6 x9 + 30 x10
   + 44 x11 <= 440
 hours: + 4 x0 + 5 x1 + 16 x2 + 5 x3 + 16 x4 + 20 x5 + 3 x6 + 3 x7 + 3 x8 + 1 x9 <= 40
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
 0 <= x10 <= 1
 0 <= x11 <= 1
General
 x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11
End
