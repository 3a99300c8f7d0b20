OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
ry(1.442787440510818) q[1];
ry(0.6177557255662325) q[0];
cz q[1], q[0];
ry(-1.1743550435764554) q[0];
cz q[1], q[0];
