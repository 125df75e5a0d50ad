function mpc = network
% Two sources at different voltages, with shunts, charging and generators on a load bus. It is typed in
% kW and ohms. Bus 99 is isolated, and bus 31 is a PV bus whose generator is off.
define_constants;
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
    10  3     0    0  0     0    1  1  0  11  1  1.1  0.9
    11  1   900  300  0     0.6  1  1  0  11  1  1.1  0.9
    12  1  1200  500  0.05  0    1  1  0  11  1  1.1  0.9
    99  4   700  100  0     0    1  1  0  11  1  1.1  0.9
    13  1   400  150  0     0    1  1  0  11  1  1.1  0.9
    30  3   250   80  0     0    1  1  0  11  1  1.1  0.9
    31  2  1500  700  0    -0.2  1  1  0  11  1  1.1  0.9
    35  1   800  350  0     0    1  1  0  11  1  1.1  0.9
];
mpc.gen = [
    10  0    0    9  -9  1.03  10  1  9  0
    10  1    0    9  -9  1.03  10  1  9  0
    30  0    0    9  -9  0.99  10  1  9  0
    13  0.9  0.1  9  -9  1     10  1  9  0
    13  0.5 -0.2  9  -9  1     10  1  9  0
    31  2    0    9  -9  1.02  10  0  9  0
];
mpc.branch = [
    10  11  0.45  0.62  0.004  6  0  0  0  0  1  -360  360
    12  11  0.81  0.55  0.002  0  0  0  0  0  1  -360  360
    12  99  0.30  0.30  0      0  0  0  0  0  1  -360  360
    12  13  1.10  0.70  0.003  0  0  0  0  0  1  -360  360
    30  31  0.95  0.80  0.005  6  0  0  0  0  1  -360  360
    31  35  1.40  0.90  0      0  0  0  0  0  1  -360  360
    13  35  0.50  0.40  0.006  0  0  0  0  0  0  -360  360
    11  31  0.60  0.50  0.001  0  0  0  0  0  0  -360  360
];
mpc.bus_name = {'North'; 'a'; 'b'; 'off'; 'c'; 'South'; 'd'; 'e'};
mpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (mpc.bus(1, BASE_KV)^2 / mpc.baseMVA);
