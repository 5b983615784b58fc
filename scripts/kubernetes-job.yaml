# Solves /data/sweep.json in 16 shards, on a volume that all pods share. When all are done:
#   slipsweep merge /data/shard-* --out /data/all
apiVersion: batch/v1
kind: Job
metadata:
  name: slipsweep
spec:
  completionMode: Indexed
  completions: 16
  parallelism: 16
  backoffLimit: 200
  podFailurePolicy:
    rules:
      - action: Ignore # a pre-emption is no failure
        onPodConditions: [{type: DisruptionTarget}]
      - action: FailJob # bad input
        onExitCodes: {operator: In, values: [2]}
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: slipsweep
          image: slipsweep # built from scripts/Dockerfile
          command: [sh, -c]
          # Status 3 means that the shard is finished but has flagged cases, so it is not tried again.
          args:
            - |
              slipsweep run /data/sweep.json --shard auto --out "/data/shard-$JOB_COMPLETION_INDEX" --progress json &
              trap 'kill $!; wait $!; exit 1' TERM
              wait $! || { status=$?; [ $status = 3 ] || exit $status; }
          env: [{name: SLIPSWEEP_SHARDS, value: "16"}]
          resources:
            limits: {cpu: "4", memory: 2Gi} # add nvidia.com/gpu: 1 for a GPU
          volumeMounts: [{name: data, mountPath: /data}]
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: slipsweep-data}
