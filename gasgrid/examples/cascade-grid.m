function mpc = cascade_grid
% Synthetic. Its dispatch survives every single outage, until the gas that follows from one is counted.
mpc.version = '2';
mpc.baseMVA = 100;

% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1.04	0	132	1	1.1	0.85;
	2	2	60	15	0	0	1	1.02	0	132	1	1.1	0.85;
	3	2	110	45	0	0	1	1.02	0	132	1	1.1	0.85;
	4	2	70	15	0	0	1	1.02	0	132	1	1.1	0.85;
	5	1	30	14	0	0	1	1	0	132	1	1.1	0.85;
	6	1	20	9	0	0	1	1	0	132	1	1.1	0.85;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	90	0	300	-200	1.04	100	1	400	0;
	2	60	0	150	-100	1.02	100	1	200	0;
	3	80	0	120	-50	1.02	100	1	100	0;
	4	60	0	60	-40	1.02	100	1	80	0;
];

% fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	2	0.005	0.04	0.02	200	200	200	0	0	1	-360	360;
	1	4	0.02	0.16	0.02	150	150	150	0	0	1	-360	360;
	2	3	0.012	0.11	0.02	135	135	135	0	0	1	-360	360;
	3	4	0.015	0.14	0.02	120	120	120	0	0	1	-360	360;
	2	5	0.008	0.06	0	100	100	100	0	0	1	-360	360;
	3	5	0.09	0.36	0	60	60	60	0	0	1	-360	360;
	3	6	0.04	0.2	0	60	60	60	0	0	1	-360	360;
	3	6	0.04	0.2	0	60	60	60	0	0	1	-360	360;
];

% model startup shutdown n c2 c1 c0
mpc.gencost = [
	2	0	0	3	0.02	34	0;
	2	0	0	3	0.03	34	0;
	2	0	0	3	0.05	28	0;
	2	0	0	3	0.06	29	0;
];
