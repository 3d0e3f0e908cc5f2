//! The gRPC definitions, identities and mutual TLS of blindfix.
