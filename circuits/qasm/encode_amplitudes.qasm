OPENQASM 3.0;
include "stdgates.inc";
qubit[4] q;
ry(1.1552443188104369) q[2];
cx q[2], q[3];
ry(0.3217505543966426) q[2];
ry(1.249045772398255) q[3];
cx q[0], q[2];
cx q[1], q[3];
