# Makes the database from the archive of `backups`, which must come first in your list. Your overlay
# names the archives and the time, as docs/backup.md shows.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: {group: postgresql.cnpg.io, kind: Cluster}
    patch: |
      - op: replace
        path: /spec/bootstrap
        value:
          recovery: {source: archive, database: enumreg, owner: enumreg}
      - op: add
        path: /spec/externalClusters
        value:
          - name: archive
            plugin:
              name: barman-cloud.cloudnative-pg.io
              parameters: {barmanObjectName: backups, serverName: postgres}
      # A new database refuses to write to an archive that is not empty.
      - {op: add, path: /spec/plugins/0/parameters/serverName, value: postgres-2}
