function mpc = network
% Three transformers in parallel with different taps, one of them written the other way round. A
% current circulates between them.
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
    1  3  0    0    0  0  1  1  0  66  1  1.1  0.9
    2  1  1.0  0.4  0  0  1  1  0  20  1  1.1  0.9
    3  1  3.2  1.1  0  0  1  1  0  20  1  1.1  0.9
    4  1  2.4  1.0  0  0  1  1  0  20  1  1.1  0.9
    5  1  1.7  0.5  0  0  1  1  0  20  1  1.1  0.9
];
mpc.gen = [1  0  0  50  -50  1  10  1  50  0];
mpc.branch = [
    1  2  0.006  0.11  0      0  0  0  0.96  0  1  -360  360
    1  2  0.009  0.14  0.002  0  0  0  0.99  0  1  -360  360
    2  1  0.012  0.18  0.001  0  0  0  1.02  0  1  -360  360
    2  3  0.020  0.02  0.003  0  0  0  0     0  1  -360  360
    3  4  0.035  0.03  0      0  0  0  0     0  1  -360  360
    4  5  0.030  0.02  0      0  0  0  0     0  1  -360  360
    2  5  0.025  0.02  0      0  0  0  0     0  0  -360  360
];
