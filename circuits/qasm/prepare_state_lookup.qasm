OPENQASM 3.0;
include "stdgates.inc";
qubit[5] q;
ry(1.5707963267948966) q[1];
cx q[1], q[2];
cry(1.5707963267948966) q[2], q[0];
cry(3.141592653589793) q[3], q[0];
cry(6.283185307179586) q[4], q[0];
cx q[1], q[2];
