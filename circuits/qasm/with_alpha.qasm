OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
ry(4.327992205889051) q[1];
cz q[0], q[1];
ry(-1.9551931012905355) q[1];
cz q[0], q[1];
ry(2.601727061922986) q[2];
