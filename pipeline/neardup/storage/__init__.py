"""Files behind a URL, such as `s3://bucket/key`, through fsspec, which is imported only when one is used."""
