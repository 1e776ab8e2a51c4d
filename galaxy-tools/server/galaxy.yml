# A scratch Galaxy for the tests. with-galaxy fills in @RUN@ and @KEY@.
galaxy:
  data_dir: "@RUN@/data"
  managed_config_dir: "@RUN@/data"
  # On a busy machine the server and its worker wait for each other longer than SQLite's 5 seconds.
  database_connection: "sqlite:///@RUN@/data/universe.sqlite?isolation_level=IMMEDIATE&timeout=120"
  tool_config_file: "@RUN@/tools.xml"
  tool_sheds_config_file: "@RUN@/sheds.xml"
  # Galaxy's own list of data tables would download one as it starts.
  tool_data_table_config_path: "@RUN@/tables.xml"
  bootstrap_admin_api_key: "@KEY@"
  expose_dataset_path: true  # so that a failed test shows its command
  log_level: INFO
  # The tools' requirement resolves to data/dependencies/fdrplug/VERSION/env.sh, and nothing is downloaded.
  dependency_resolvers: [{type: galaxy_packages}]
  conda_auto_init: false
  conda_auto_install: false
  enable_mulled_containers: false
  involucro_auto_init: false
  tool_training_recommendations: false
  enable_old_display_applications: false
  # One worker handles uploads and metadata. Without it, every job imports Galaxy anew, which takes 20 seconds.
  enable_celery_tasks: true
  metadata_strategy: directory_celery
  job_config:
    runners: {local: {load: "galaxy.jobs.runners.local:LocalJobRunner", workers: 2}}
    execution: {default: local, environments: {local: {runner: local, local_slots: 2}}}
