"""Find the near duplicates within a whole set of documents, for `neardup dedupe` and the service's jobs."""
