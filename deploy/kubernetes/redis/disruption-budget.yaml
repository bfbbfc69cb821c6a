apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: neardup
  labels:
    app.kubernetes.io/name: neardup
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: neardup
