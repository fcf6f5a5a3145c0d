//! The P-CSCF of TS 23.167 clause 6.2.1.
