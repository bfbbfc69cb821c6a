# What the two set-ups share. Apply ../embedded or ../redis, not this folder. docs/kubernetes.md describes them.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
