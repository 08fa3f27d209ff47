"""A walk and the doctor, with the include where Debian 13 has it."""

import test_doctor


class Debian13(test_doctor.Examination):
    squid_options = {"stock": 13}

    def test_a_learned_walk_gives_hits_and_the_doctor_agrees(self):
        walk = self.origin.add("/first", "/next")
        self.start()
        self.learn(walk)
        self.assertEqual([reply.is_hit for reply in self.browse(walk)], [False, True])
        self.assertEqual(self.findings("fault", "--try", *self.origin.add("/other")), {})

    def test_users_stay_away_from_loopback(self):
        self.origin.add("/page")
        self.start()
        reply = self.visitor().get(f"http://127.0.0.1:{self.origin.port}/page")
        self.assertEqual(reply.status, 403)
