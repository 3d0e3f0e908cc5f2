//! Tables, JSON, CSV, HTML reports and plots of blindfix results.
