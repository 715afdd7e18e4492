from gaitbus_services.runtime.pacing import LEAST_BYTES, MOST_BYTES, Allowance

BATCH_BYTES = 60_000


def answered(allowance, count, after_s):
    for _ in range(count):
        allowance.answered(BATCH_BYTES, after_s)
    return allowance.size_bytes


def test_prompt_receipts_let_a_backlog_run_ahead_and_slow_ones_hold_it_to_one_batch():
    allowance = Allowance()
    assert allowance.size_bytes < BATCH_BYTES
    assert answered(allowance, 100, after_s=0.2) == MOST_BYTES
    assert LEAST_BYTES < answered(allowance, 1, after_s=2) < MOST_BYTES
    assert 0 < answered(allowance, 20, after_s=2) < BATCH_BYTES


def test_a_request_to_retry_holds_a_backlog_to_one_batch_at_once():
    allowance = Allowance()
    answered(allowance, 100, after_s=0.2)
    allowance.deferred()
    assert allowance.size_bytes < BATCH_BYTES
