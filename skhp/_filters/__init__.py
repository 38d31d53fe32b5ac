"""The filters: one base that owns the shared contract, and one file per estimator."""
