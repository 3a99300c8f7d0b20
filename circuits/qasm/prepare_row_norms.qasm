OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
ry(1.467162647280166) q[1];
ry(1.4524658392360186) q[0];
cz q[1], q[0];
ry(0.1898199374443984) q[0];
cz q[1], q[0];
