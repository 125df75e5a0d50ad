% Replays a gridwolf schedule in MATPOWER (format = 1).
%
% With MATPOWER on the path, run this script in MATLAB or Octave. It prints MATPOWER's loss in each
% step beside gridwolf's, and stops with an error if they differ. It leaves each step's loss in loss_kw
% and its solved case in results.

define_constants;
tolerance = 1e-4;
% A function in the working folder, or one that was loaded before, would win over one on the path.
working_folder = pwd();
cd(fileparts(mfilename('fullpath')));
clear replay_case replay_data;
normal = replay_case();
data = replay_data();
cd(working_folder);
options = mpoption('verbose', 0, 'out.all', 0, 'pf.nr.max_it', 50);
follows_voltage = data.load_model(1) ~= 1;
if follows_voltage
    options = mpoption(options, 'exp.sys_wide_zip_loads.pw', data.load_model);
end

steps = numel(data.loss_kw);
on_bus = @(bus_rows, powers) accumarray(bus_rows, powers, [size(normal.bus, 1), 1]);
loads = data.injections;
loss_kw = NaN(steps, 1);
results = cell(steps, 1);
fprintf('%6s %16s %16s\n', 'step', 'matpower_kw', 'gridwolf_kw');
for step = 1:steps
    mpc = normal;
    mpc.branch(:, BR_STATUS) = ~ismember(data.branch_numbers, data.open(step, :));
    drawn = loads(:, 2) .* data.factors(loads(:, 4), step) + 1i * loads(:, 3) .* data.factors(loads(:, 5), step);
    demand = on_bus(loads(:, 1), drawn .* loads(:, 6));
    delivered = on_bus(data.devices(:, 1), data.devices(:, 1 + step)) ...
        + 1i * on_bus(data.reactive(:, 1), data.reactive(:, 1 + step)) - on_bus(loads(:, 1), drawn .* ~loads(:, 6));
    if follows_voltage
        % All of PD and QD follows the voltage, so what is not a load becomes a generator of constant power.
        at = find(delivered ~= 0 & mpc.bus(:, BUS_TYPE) == PQ);
        generators = repmat(mpc.gen(1, :), numel(at), 1);
        generators(:, [GEN_BUS, PG, QG]) = [mpc.bus(at, BUS_I), real(delivered(at)), imag(delivered(at))];
        mpc.gen = [mpc.gen; generators];
        delivered(at) = 0;
    end
    mpc.bus(:, [PD, QD]) = [real(demand - delivered), imag(demand - delivered)];
    mpc.bus(:, BS) = normal.bus(:, BS) + on_bus(data.capacitors(:, 1), data.capacitors(:, 1 + step));
    results{step} = runpf(mpc, options);
    if results{step}.success
        loss_kw(step) = 1e3 * sum(results{step}.branch(:, PF) + results{step}.branch(:, PT));
    end
    fprintf('%6d %16.8f %16.8f\n', step, loss_kw(step), data.loss_kw(step));
end

agrees = abs(loss_kw - data.loss_kw) <= max(tolerance * abs(data.loss_kw), 1e-5);
differing = sum(~(agrees | (isnan(loss_kw) & isnan(data.loss_kw))));
fprintf('%d of %d steps differ by more than %g of the loss\n', differing, steps, tolerance);
if differing > 0
    error('the replay does not match');
end
