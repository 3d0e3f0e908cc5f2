//! One blindfix agent as a gRPC daemon.
