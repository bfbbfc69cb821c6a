# Three replicas on your own Redis. docs/kubernetes.md describes it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - disruption-budget.yaml
patches:
  - path: deployment.yaml
images:
  - name: neardup
    newName: registry.example.com/neardup
    newTag: latest
