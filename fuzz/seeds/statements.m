function mpc = statements
%{
A case in kW and ohms, which converts itself.
%}
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.05 0.95; 2 1 600 200 0 0 1 1 0 11 1 1.05 0.95
    3 1 900 -4e2 0 0 1 1 0 11 1 ...
    1.05 0.95];
mpc.gen = [1, 0, 0, Inf, -Inf, 1, 10, 1, 10, zeros(1, 12)];
mpc.branch = [[1 2; 2 3; 1 3] ones(3, 2) / sqrt(3) zeros(3, 6) [1 1 0]'];
mpc.bus_name = {'a'; 'b'; 'c'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, VA, BASE_KV] = idx_bus;
define_constants;
z = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
mpc.branch(1:end, [BR_R BR_X]) = mpc.branch(:, 3:4) ./ z;
mpc.bus(:, QD) = mpc.bus(:, PD) .* sin(acos(0.9));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
