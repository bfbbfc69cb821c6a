apiVersion: apps/v1
kind: Deployment
metadata:
  name: neardup
spec:
  # Only one service can use a data folder, so the old pod must be gone before the new one starts.
  replicas: 1
  strategy:
    type: Recreate
  template:
    spec:
      containers:
        - name: neardup
          env:
            # A folder inside the volume belongs to the service's user. The volume's root belongs to root.
            - name: NEARDUP_DATA_DIR
              value: /data/neardup
            # At 2 GiB writes get 507, well before the memory limit would kill the pod. Raise the two together.
            - name: NEARDUP_EMBEDDED_MAX_BYTES
              value: "2147483648"
          resources:
            requests:
              memory: 3Gi
            limits:
              memory: 7Gi # 3 GiB for the API, and twice the data, which a rewrite of the append-only file can take.
          volumeMounts:
            - name: data
              mountPath: /data
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: neardup
