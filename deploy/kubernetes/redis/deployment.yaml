apiVersion: apps/v1
kind: Deployment
metadata:
  name: neardup
spec:
  replicas: 3
  template:
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: neardup
      containers:
        - name: neardup
          env:
            - name: NEARDUP_REDIS_URL
              valueFrom:
                secretKeyRef:
                  name: neardup
                  key: redis-url
            # An empty URL would start an embedded server in each pod, each with its own data. In a read-only
            # folder that fails at once.
            - name: NEARDUP_DATA_DIR
              value: /no-embedded-server
