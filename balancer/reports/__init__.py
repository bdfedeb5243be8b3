"""Results as JSON, a certificate, a spreadsheet, statistics and pictures."""
