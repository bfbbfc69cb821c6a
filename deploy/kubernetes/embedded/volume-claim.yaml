apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: neardup
  labels:
    app.kubernetes.io/name: neardup
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi # The append-only file grows to twice the data, and its rewrite needs room for one more copy.
