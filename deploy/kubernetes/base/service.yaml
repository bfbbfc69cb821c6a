apiVersion: v1
kind: Service
metadata:
  name: neardup
  labels:
    app.kubernetes.io/name: neardup
spec:
  selector:
    app.kubernetes.io/name: neardup
  ports:
    - name: http
      port: 8000
      targetPort: http
