//! Tocsin's Kubernetes API.
