//! What Tocsin's functions share: sockets, plan reload, health and metrics.
