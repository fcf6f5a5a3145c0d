//! Tests of Tocsin against a real cluster.
