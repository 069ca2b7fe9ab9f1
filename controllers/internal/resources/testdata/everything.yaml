---
data:
  AWS_ACCESS_KEY_ID: YWNjZXNz
  AWS_SECRET_ACCESS_KEY: c2VjcmV0
metadata:
  annotations:
    argocd.argoproj.io/compare-options: IgnoreExtraneous
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
  labels:
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-credentials
  namespace: apps
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  annotations:
    kofn.io/ports: Closed
  labels:
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-internal
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  ingress:
  - from:
    - podSelector:
        matchLabels:
          kofn.io/store: media
    - namespaceSelector:
        matchLabels:
          kubernetes.io/metadata.name: kofn-system
    ports:
    - port: 7100
      protocol: TCP
    - port: 2379
      protocol: TCP
    - port: 2380
      protocol: TCP
    - port: 7180
      protocol: TCP
  podSelector:
    matchLabels:
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  policyTypes:
  - Ingress
---
apiVersion: v1
kind: Service
metadata:
  labels:
    app.kubernetes.io/component: index
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-index
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  clusterIP: None
  ports:
  - name: index
    port: 2379
    targetPort: index
  - name: peer
    port: 2380
    targetPort: peer
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/component: index
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
---
apiVersion: v1
kind: Service
metadata:
  labels:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-chunk
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  clusterIP: None
  ports:
  - name: chunk
    port: 7100
    targetPort: chunk
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
---
apiVersion: v1
kind: Service
metadata:
  annotations:
    a: b
  labels:
    app.kubernetes.io/component: gateway
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-s3
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  ports:
  - name: s3
    port: 9000
    targetPort: s3
  selector:
    app.kubernetes.io/component: gateway
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  type: LoadBalancer
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels:
    app.kubernetes.io/component: gateway
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-gateway
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/component: gateway
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
    type: RollingUpdate
  template:
    metadata:
      annotations:
        c: d
        cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes: kofn-scratch
      labels:
        app.kubernetes.io/component: gateway
        app.kubernetes.io/instance: media
        app.kubernetes.io/managed-by: kofn-operator
        app.kubernetes.io/name: kofn
        kofn.io/store: media
        team: video
    spec:
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
          - podAffinityTerm:
              labelSelector:
                matchLabels:
                  app.kubernetes.io/component: gateway
                  app.kubernetes.io/instance: media
                  app.kubernetes.io/managed-by: kofn-operator
                  app.kubernetes.io/name: kofn
              topologyKey: kubernetes.io/hostname
            weight: 1
      automountServiceAccountToken: false
      containers:
      - args:
        - gateway
        - --admin=:7180
        - --tls-dir=/etc/kofn/tls
        - --listen=:9000
        - --memory=256Mi
        - --index=media-index-0.media-index.apps.svc:2379,media-index-1.media-index.apps.svc:2379,media-index-2.media-index.apps.svc:2379
        - --credentials-dir=/etc/kofn/credentials
        - --s3-tls-dir=/etc/kofn/s3-tls
        image: example.com/kofn:1
        lifecycle:
          preStop:
            sleep:
              seconds: 5
        livenessProbe:
          failureThreshold: 6
          httpGet:
            path: /healthz
            port: kofn-admin
          periodSeconds: 20
          timeoutSeconds: 5
        name: gateway
        ports:
        - containerPort: 7180
          name: kofn-admin
        - containerPort: 9000
          name: s3
        readinessProbe:
          httpGet:
            path: /readyz
            port: kofn-admin
          periodSeconds: 5
          timeoutSeconds: 5
        resources:
          requests:
            cpu: 50m
            memory: 384Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        terminationMessagePolicy: FallbackToLogsOnError
        volumeMounts:
        - mountPath: /etc/kofn/tls
          name: kofn-tls
          readOnly: true
        - mountPath: /etc/kofn/credentials
          name: kofn-credentials
          readOnly: true
        - mountPath: /tmp
          name: kofn-scratch
        - mountPath: /etc/kofn/s3-tls
          name: kofn-s3-tls
          readOnly: true
      enableServiceLinks: false
      imagePullSecrets:
      - name: registry
      nodeSelector:
        disks: many
      priorityClassName: high
      securityContext:
        fsGroup: 1000680000
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 1000680000
        runAsNonRoot: true
        runAsUser: 1000680000
        seccompProfile:
          type: RuntimeDefault
      serviceAccountName: storage
      tolerations:
      - key: storage
        operator: Exists
      topologySpreadConstraints:
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: gateway
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: topology.kubernetes.io/zone
        whenUnsatisfiable: ScheduleAnyway
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: gateway
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - name: kofn-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          secretName: media-pki
      - name: kofn-credentials
        secret:
          defaultMode: 288
          secretName: media-credentials
      - emptyDir: {}
        name: kofn-scratch
      - name: kofn-s3-tls
        secret:
          defaultMode: 288
          secretName: public
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels:
    app.kubernetes.io/component: mover
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-mover
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/component: mover
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  strategy:
    type: Recreate
  template:
    metadata:
      annotations:
        c: d
        cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes: kofn-scratch
      labels:
        app.kubernetes.io/component: mover
        app.kubernetes.io/instance: media
        app.kubernetes.io/managed-by: kofn-operator
        app.kubernetes.io/name: kofn
        kofn.io/store: media
        team: video
    spec:
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
          - podAffinityTerm:
              labelSelector:
                matchLabels:
                  app.kubernetes.io/component: mover
                  app.kubernetes.io/instance: media
                  app.kubernetes.io/managed-by: kofn-operator
                  app.kubernetes.io/name: kofn
              topologyKey: kubernetes.io/hostname
            weight: 1
      automountServiceAccountToken: false
      containers:
      - args:
        - mover
        - --admin=:7180
        - --tls-dir=/etc/kofn/tls
        - --index=media-index-0.media-index.apps.svc:2379,media-index-1.media-index.apps.svc:2379,media-index-2.media-index.apps.svc:2379
        image: example.com/kofn:1
        livenessProbe:
          failureThreshold: 6
          httpGet:
            path: /healthz
            port: kofn-admin
          periodSeconds: 20
          timeoutSeconds: 5
        name: mover
        ports:
        - containerPort: 7180
          name: kofn-admin
        readinessProbe:
          httpGet:
            path: /readyz
            port: kofn-admin
          periodSeconds: 5
          timeoutSeconds: 5
        resources:
          requests:
            cpu: 50m
            memory: 256Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        terminationMessagePolicy: FallbackToLogsOnError
        volumeMounts:
        - mountPath: /etc/kofn/tls
          name: kofn-tls
          readOnly: true
        - mountPath: /tmp
          name: kofn-scratch
      enableServiceLinks: false
      imagePullSecrets:
      - name: registry
      nodeSelector:
        disks: many
      priorityClassName: high
      securityContext:
        fsGroup: 1000680000
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 1000680000
        runAsNonRoot: true
        runAsUser: 1000680000
        seccompProfile:
          type: RuntimeDefault
      serviceAccountName: storage
      tolerations:
      - key: storage
        operator: Exists
      topologySpreadConstraints:
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: mover
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: topology.kubernetes.io/zone
        whenUnsatisfiable: ScheduleAnyway
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: mover
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - name: kofn-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          secretName: media-pki
      - emptyDir: {}
        name: kofn-scratch
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  labels:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-chunk
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/component: chunk
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  labels:
    app.kubernetes.io/component: gateway
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-gateway
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/component: gateway
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  labels:
    app.kubernetes.io/component: index
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-index
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/component: index
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-chunk
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  persistentVolumeClaimRetentionPolicy:
    whenDeleted: Retain
    whenScaled: Retain
  podManagementPolicy: Parallel
  replicas: 6
  selector:
    matchLabels:
      app.kubernetes.io/component: chunk
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  serviceName: media-chunk
  template:
    metadata:
      annotations:
        c: d
      labels:
        app.kubernetes.io/component: chunk
        app.kubernetes.io/instance: media
        app.kubernetes.io/managed-by: kofn-operator
        app.kubernetes.io/name: kofn
        kofn.io/store: media
        team: video
    spec:
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
          - podAffinityTerm:
              labelSelector:
                matchExpressions:
                - key: kofn.io/pool
                  operator: DoesNotExist
                matchLabels:
                  app.kubernetes.io/component: chunk
                  app.kubernetes.io/instance: media
                  app.kubernetes.io/managed-by: kofn-operator
                  app.kubernetes.io/name: kofn
              topologyKey: kubernetes.io/hostname
            weight: 1
      automountServiceAccountToken: false
      containers:
      - args:
        - chunk
        - --admin=:7180
        - --tls-dir=/etc/kofn/tls
        - --listen=:7100
        - --disk=ssd
        - --no-packs
        - --emulate
        - --emulate-read-time=300µs
        - --emulate-bandwidth=0
        - --dir=/data/store
        env:
        - name: GOMEMLIMIT
          value: "94371840"
        image: example.com/kofn:1
        livenessProbe:
          failureThreshold: 6
          httpGet:
            path: /healthz
            port: kofn-admin
          periodSeconds: 20
          timeoutSeconds: 5
        name: chunk
        ports:
        - containerPort: 7180
          name: kofn-admin
        - containerPort: 7100
          name: chunk
        readinessProbe:
          httpGet:
            path: /readyz
            port: kofn-admin
          periodSeconds: 5
          timeoutSeconds: 5
        resources:
          limits:
            cpu: "2"
            memory: 100Mi
          requests:
            cpu: "1"
            memory: 100Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        terminationMessagePolicy: FallbackToLogsOnError
        volumeMounts:
        - mountPath: /etc/kofn/tls
          name: kofn-tls
          readOnly: true
        - mountPath: /data
          name: data
      enableServiceLinks: false
      imagePullSecrets:
      - name: registry
      nodeSelector:
        disks: many
      priorityClassName: high
      securityContext:
        fsGroup: 1000680000
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 1000680000
        runAsNonRoot: true
        runAsUser: 1000680000
        seccompProfile:
          type: RuntimeDefault
      serviceAccountName: storage
      tolerations:
      - key: storage
        operator: Exists
      topologySpreadConstraints:
      - labelSelector:
          matchExpressions:
          - key: kofn.io/pool
            operator: DoesNotExist
          matchLabels:
            app.kubernetes.io/component: chunk
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: topology.kubernetes.io/zone
        whenUnsatisfiable: ScheduleAnyway
      - labelSelector:
          matchExpressions:
          - key: kofn.io/pool
            operator: DoesNotExist
          matchLabels:
            app.kubernetes.io/component: chunk
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - name: kofn-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          secretName: media-pki
  updateStrategy:
    type: OnDelete
  volumeClaimTemplates:
  - metadata:
      name: data
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: 1Ti
      storageClassName: local
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
    kofn.io/node: ssd-2
    kofn.io/pool: ssd
  name: media-chunk-ssd-2
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  persistentVolumeClaimRetentionPolicy:
    whenDeleted: Retain
    whenScaled: Retain
  podManagementPolicy: Parallel
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/component: chunk
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
      kofn.io/node: ssd-2
      kofn.io/pool: ssd
  serviceName: media-chunk
  template:
    metadata:
      annotations:
        c: d
      labels:
        app.kubernetes.io/component: chunk
        app.kubernetes.io/instance: media
        app.kubernetes.io/managed-by: kofn-operator
        app.kubernetes.io/name: kofn
        kofn.io/node: ssd-2
        kofn.io/pool: ssd
        kofn.io/store: media
        team: video
    spec:
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
          - podAffinityTerm:
              labelSelector:
                matchLabels:
                  app.kubernetes.io/component: chunk
                  app.kubernetes.io/instance: media
                  app.kubernetes.io/managed-by: kofn-operator
                  app.kubernetes.io/name: kofn
                  kofn.io/pool: ssd
              topologyKey: kubernetes.io/hostname
            weight: 1
      automountServiceAccountToken: false
      containers:
      - args:
        - chunk
        - --admin=:7180
        - --tls-dir=/etc/kofn/tls
        - --listen=:7100
        - --disk=nvme
        - --no-packs
        - --dir=/data/store
        env:
        - name: GOMEMLIMIT
          value: "94371840"
        image: example.com/kofn:1
        livenessProbe:
          failureThreshold: 6
          httpGet:
            path: /healthz
            port: kofn-admin
          periodSeconds: 20
          timeoutSeconds: 5
        name: chunk
        ports:
        - containerPort: 7180
          name: kofn-admin
        - containerPort: 7100
          name: chunk
        readinessProbe:
          httpGet:
            path: /readyz
            port: kofn-admin
          periodSeconds: 5
          timeoutSeconds: 5
        resources:
          limits:
            cpu: "2"
            memory: 100Mi
          requests:
            cpu: "1"
            memory: 100Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        terminationMessagePolicy: FallbackToLogsOnError
        volumeMounts:
        - mountPath: /etc/kofn/tls
          name: kofn-tls
          readOnly: true
        - mountPath: /data
          name: data
      enableServiceLinks: false
      imagePullSecrets:
      - name: registry
      nodeSelector:
        disks: fast
      priorityClassName: high
      securityContext:
        fsGroup: 1000680000
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 1000680000
        runAsNonRoot: true
        runAsUser: 1000680000
        seccompProfile:
          type: RuntimeDefault
      serviceAccountName: storage
      tolerations:
      - key: storage
        operator: Exists
      - key: fast
      topologySpreadConstraints:
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: chunk
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
            kofn.io/pool: ssd
        maxSkew: 1
        topologyKey: topology.kubernetes.io/zone
        whenUnsatisfiable: ScheduleAnyway
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: chunk
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
            kofn.io/pool: ssd
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - name: kofn-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          secretName: media-pki
      - name: data
        persistentVolumeClaim:
          claimName: data-media-chunk-ssd-2
  updateStrategy:
    type: OnDelete
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
    kofn.io/pool: ssd
  name: media-chunk-ssd
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  persistentVolumeClaimRetentionPolicy:
    whenDeleted: Retain
    whenScaled: Retain
  podManagementPolicy: Parallel
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/component: chunk
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
      kofn.io/pool: ssd
  serviceName: media-chunk
  template:
    metadata:
      annotations:
        c: d
      labels:
        app.kubernetes.io/component: chunk
        app.kubernetes.io/instance: media
        app.kubernetes.io/managed-by: kofn-operator
        app.kubernetes.io/name: kofn
        kofn.io/pool: ssd
        kofn.io/store: media
        team: video
    spec:
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
          - podAffinityTerm:
              labelSelector:
                matchLabels:
                  app.kubernetes.io/component: chunk
                  app.kubernetes.io/instance: media
                  app.kubernetes.io/managed-by: kofn-operator
                  app.kubernetes.io/name: kofn
                  kofn.io/pool: ssd
              topologyKey: kubernetes.io/hostname
            weight: 1
      automountServiceAccountToken: false
      containers:
      - args:
        - chunk
        - --admin=:7180
        - --tls-dir=/etc/kofn/tls
        - --listen=:7100
        - --disk=nvme
        - --no-packs
        - --dir=/data/store
        env:
        - name: GOMEMLIMIT
          value: "94371840"
        image: example.com/kofn:1
        livenessProbe:
          failureThreshold: 6
          httpGet:
            path: /healthz
            port: kofn-admin
          periodSeconds: 20
          timeoutSeconds: 5
        name: chunk
        ports:
        - containerPort: 7180
          name: kofn-admin
        - containerPort: 7100
          name: chunk
        readinessProbe:
          httpGet:
            path: /readyz
            port: kofn-admin
          periodSeconds: 5
          timeoutSeconds: 5
        resources:
          limits:
            cpu: "2"
            memory: 100Mi
          requests:
            cpu: "1"
            memory: 100Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        terminationMessagePolicy: FallbackToLogsOnError
        volumeMounts:
        - mountPath: /etc/kofn/tls
          name: kofn-tls
          readOnly: true
        - mountPath: /data
          name: data
      enableServiceLinks: false
      imagePullSecrets:
      - name: registry
      nodeSelector:
        disks: fast
      priorityClassName: high
      securityContext:
        fsGroup: 1000680000
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 1000680000
        runAsNonRoot: true
        runAsUser: 1000680000
        seccompProfile:
          type: RuntimeDefault
      serviceAccountName: storage
      tolerations:
      - key: storage
        operator: Exists
      - key: fast
      topologySpreadConstraints:
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: chunk
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
            kofn.io/pool: ssd
        maxSkew: 1
        topologyKey: topology.kubernetes.io/zone
        whenUnsatisfiable: ScheduleAnyway
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: chunk
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
            kofn.io/pool: ssd
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - name: kofn-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          secretName: media-pki
  updateStrategy:
    type: OnDelete
  volumeClaimTemplates:
  - metadata:
      name: data
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: 100Gi
      storageClassName: fast
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels:
    app.kubernetes.io/component: index
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-index
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  persistentVolumeClaimRetentionPolicy:
    whenDeleted: Retain
    whenScaled: Retain
  podManagementPolicy: Parallel
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/component: index
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  serviceName: media-index
  template:
    metadata:
      annotations:
        c: d
      labels:
        app.kubernetes.io/component: index
        app.kubernetes.io/instance: media
        app.kubernetes.io/managed-by: kofn-operator
        app.kubernetes.io/name: kofn
        kofn.io/store: media
        team: video
    spec:
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
          - podAffinityTerm:
              labelSelector:
                matchLabels:
                  app.kubernetes.io/component: index
                  app.kubernetes.io/instance: media
                  app.kubernetes.io/managed-by: kofn-operator
                  app.kubernetes.io/name: kofn
              topologyKey: kubernetes.io/hostname
            weight: 1
      automountServiceAccountToken: false
      containers:
      - args:
        - index
        - --admin=:7180
        - --tls-dir=/etc/kofn/tls
        - --name=$(POD_NAME)
        - --listen=:2379
        - --peer-listen=:2380
        - --advertise=$(POD_NAME).media-index.apps.svc:2379
        - --peers=media-index-0=media-index-0.media-index.apps.svc:2380,media-index-1=media-index-1.media-index.apps.svc:2380,media-index-2=media-index-2.media-index.apps.svc:2380
        - --dir=/data/store
        env:
        - name: POD_NAME
          valueFrom:
            fieldRef:
              fieldPath: metadata.name
        image: example.com/kofn:1
        livenessProbe:
          failureThreshold: 6
          httpGet:
            path: /healthz
            port: kofn-admin
          periodSeconds: 20
          timeoutSeconds: 5
        name: index
        ports:
        - containerPort: 7180
          name: kofn-admin
        - containerPort: 2379
          name: index
        - containerPort: 2380
          name: peer
        readinessProbe:
          httpGet:
            path: /readyz
            port: kofn-admin
          periodSeconds: 5
          timeoutSeconds: 5
        resources:
          requests:
            cpu: 50m
            memory: 256Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        terminationMessagePolicy: FallbackToLogsOnError
        volumeMounts:
        - mountPath: /etc/kofn/tls
          name: kofn-tls
          readOnly: true
        - mountPath: /data
          name: data
      enableServiceLinks: false
      imagePullSecrets:
      - name: registry
      nodeSelector:
        disks: many
      priorityClassName: high
      securityContext:
        fsGroup: 1000680000
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 1000680000
        runAsNonRoot: true
        runAsUser: 1000680000
        seccompProfile:
          type: RuntimeDefault
      serviceAccountName: storage
      tolerations:
      - key: storage
        operator: Exists
      topologySpreadConstraints:
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: index
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        nodeTaintsPolicy: Honor
        topologyKey: topology.kubernetes.io/zone
        whenUnsatisfiable: DoNotSchedule
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: index
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - name: kofn-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          secretName: media-pki
  updateStrategy:
    type: OnDelete
  volumeClaimTemplates:
  - metadata:
      name: data
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: 5Gi
      storageClassName: local
