//! The E-CSCF of TS 23.167 clause 6.2.2.
