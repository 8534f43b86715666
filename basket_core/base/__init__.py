"""What everything stands on: arrays, partitions, frozen records, saved documents and wording. It knows no trial."""
