//! Paillier keys, ciphertexts and fast linear combinations for blindfix.
