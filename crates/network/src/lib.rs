//! Measurement networks for blindfix: their files, trees, spectra and plaintext optimum.
