//! The EATF of TS 23.167 clause 6.2.6.
