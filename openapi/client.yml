project_name_override: oddshift-client
package_name_override: oddshift_client
literal_enums: true
content_type_overrides:
  application/vnd.apache.parquet: application/octet-stream
