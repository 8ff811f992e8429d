function mpc = plan_grid
% Synthetic: gas-fired units on the coast (bus 1) and in the city (bus 3), and a coal unit inland (bus 2).
mpc.version = '2';
mpc.baseMVA = 100;

% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	20	4	0	0	1	1.03	0	230	1	1.1	0.9;
	2	2	80	15	0	0	1	1.03	0	230	1	1.1	0.9;
	3	2	240	40	0	0	1	1.02	0	230	1	1.1	0.9;
	4	1	100	15	0	0	1	1	0	230	1	1.1	0.9;
	5	1	20	4	0	0	1	1	0	230	1	1.1	0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	220	0	180	-100	1.03	100	1	300	0;
	2	180	0	120	-80	1.03	100	1	200	40;
	3	60	0	120	-60	1.02	100	1	100	0;
];

% fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	2	0.008	0.08	0.08	220	220	220	0	0	1	-360	360;
	1	4	0.01	0.1	0.1	220	220	220	0	0	1	-360	360;
	2	3	0.008	0.08	0.08	200	200	200	0	0	1	-360	360;
	3	4	0.006	0.06	0.06	160	160	160	0	0	1	-360	360;
	2	5	0.01	0.1	0.06	80	80	80	0	0	1	-360	360;
	4	5	0.012	0.12	0.06	60	60	60	0	0	1	-360	360;
];

% model startup shutdown n c1 c0
mpc.gencost = [
	2	0	0	2	38	0;
	2	0	0	2	30	400;
	2	0	0	2	58	0;
];
