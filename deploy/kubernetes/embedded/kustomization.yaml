# One replica, whose embedded server keeps its data in a volume. docs/kubernetes.md describes it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - volume-claim.yaml
patches:
  - path: deployment.yaml
images:
  - name: neardup
    newName: registry.example.com/neardup
    newTag: latest
