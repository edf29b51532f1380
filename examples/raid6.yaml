# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# Eight disks survive the loss of any two. Here the mean time to first failure is the mean time to data loss.
name: RAID 6 array
mission_time: 5 years

parameters: {disks: 8}

components:
  disk:
    mttf: 400000 h
    logistics: 2 d              # Until the replacement is in the bay.
    mttr: 20 h                  # The rebuild.
    count: $disks
    cost: {purchase: 250, repair: 300}

crews:
  controller: {size: 1, serves: [disk]}   # It rebuilds one disk at a time.

system:
  at_least: $disks - 2
  of: [disk]
