apiVersion: apps/v1
kind: Deployment
metadata:
  name: neardup
  labels:
    app.kubernetes.io/name: neardup
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: neardup
  template:
    metadata:
      labels:
        app.kubernetes.io/name: neardup
    spec:
      automountServiceAccountToken: false
      # Otherwise each Service whose name starts with neardup would add NEARDUP_* variables.
      enableServiceLinks: false
      # The pause before SIGTERM takes 5 s, requests then get 60 s, and jobs and the embedded server stop after them.
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: neardup
          image: neardup
          args: [serve]
          env:
            - name: NEARDUP_HOST
              value: 0.0.0.0
            - name: NEARDUP_PORT
              value: "8000"
            - name: NEARDUP_API_KEYS
              valueFrom:
                secretKeyRef:
                  name: neardup
                  key: api-keys
          ports:
            - name: http
              containerPort: 8000
          # Nothing answers until the embedded server has loaded its data. This allows 30 minutes for that.
          startupProbe:
            httpGet:
              path: /livez
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 360
          # /livez does not depend on Redis, whose faults a restart of the pod would not mend.
          livenessProbe:
            httpGet:
              path: /livez
              port: http
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          # The timeout is longer than --redis-timeout, so that a Redis that hangs gives a 503 and not silence.
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 10
            timeoutSeconds: 8
            failureThreshold: 3
          lifecycle:
            # New connections still arrive until every node has heard that the pod is going.
            preStop:
              exec:
                command: [sleep, "5"]
          resources:
            requests:
              cpu: "1"
              memory: 1Gi
            limits:
              memory: 3Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tmp
              mountPath: /tmp
      volumes:
        # Holds a copy of the compiled kernels, and imports while they wait.
        - name: tmp
          emptyDir: {}
