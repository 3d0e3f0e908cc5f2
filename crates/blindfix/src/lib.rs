//! Private distributed least-squares estimation from noisy differences.
